/* SPDX-License-Identifier: GPL-2.0 */
/* All that a program needs of QEMU's Malta: a stack, the FPU, the UART and the reset. */

#define STACK_SIZE	8192
#define UART		0xb80003f8
#define SOFT_RESET	0xbf000500

/* The status register: the FPU is usable, and for n32 it has 64-bit registers. */
#ifdef __mips64
#define STATUS		0x24000000
#else
#define STATUS		0x20000000
#endif

	.text
	.globl	__start, put_char
__start:
	li	$t0, STATUS
	mtc0	$t0, $12
	la	$sp, stack + STACK_SIZE - 16
	jal	main
	li	$t0, SOFT_RESET
	li	$t1, 0x42
	sw	$t1, 0($t0)
1:	b	1b

put_char:
	li	$t0, UART
	sb	$a0, 0($t0)
	jr	$ra

	.bss
	.globl	stack
	.align	3
stack:
	.space	STACK_SIZE
