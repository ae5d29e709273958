# SPDX-License-Identifier: GPL-2.0
"""Builds the manual on its own. Inside a kernel tree, the kernel's conf.py does."""

project = "i2o_agent"
root_doc = "index"
highlight_language = "none"
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}
