// SPDX-License-Identifier: GPL-2.0
/* Stands in for the firmware's own libm and libgcc, which pass values in the FPU. */

double floor(double x)
{
	return (int)x - ((int)x > x);
}

double fmax(double x, double y)
{
	return x > y ? x : y;
}

/* The compiler calls this to convert a uint64_t, in o32. */
double __floatundidf(unsigned long long x)
{
	return (unsigned int)(x >> 32) * 4294967296.0 + (unsigned int)x;
}
