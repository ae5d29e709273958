# SPDX-License-Identifier: GPL-2.0
"""Runs the shell examples of the documentation, and compares their output with what is shown.

An example is marked `tested` to run in a guest, or `tested-host` to run in the checkout:

    .. setup: boardctl halt                 <!-- setup: boardctl halt -->

    .. code-block:: console                 ```console tested
       :class: tested                       $ i2octl list
                                            ...
       $ i2octl list                        ```
       ...

A command starts with `$ `, and a backslash continues it. It must succeed, or fail if it ends in
`# fails`. In its output `...` matches any text, or on a line of its own any lines, and all runs
of blanks are alike. The comment is optional, and runs first.

Each example is one shell. In a guest it has a freshly loaded module, a BP that echoes, an empty
directory, the samples, and the functions of the selftests' lib.sh.
"""
