# SPDX-License-Identifier: GPL-2.0
"""Tests the rule that every case must run somewhere."""

import unittest

from .tally import Tally


def never_ran(*logs: tuple[str, str]) -> list[str]:
    total = Tally()
    for scope, log in logs:
        tally = Tally(scope)
        for line in log.splitlines():
            tally.count(line)
        total.add(scope, tally)
    total.fail_what_never_ran()
    return [failure.partition(":")[0] for failure in total.failures]


class NeverRan(unittest.TestCase):
    def test_a_pass_in_another_configuration_makes_up_for_a_skip(self) -> None:
        skipped = ("selftests", "# program a_test\nok 1 f.case # SKIP needs MSI")
        self.assertEqual(never_ran(skipped, ("selftests", "# program a_test\nok 7 f.case")), [])

    def test_a_case_that_is_always_skipped_fails_once(self) -> None:
        skipped = ("selftests", "# program a_test\nok 1 f.other\nok 2 f.case # SKIP needs MSI")
        self.assertEqual(never_ran(skipped, skipped), ["selftests a_test f.case"])

    def test_a_namesake_in_another_program_or_scope_does_not_count(self) -> None:
        log = "# program a_test\nok 1 case # SKIP\n# program b_test\nok 1 case"
        self.assertEqual(
            never_ran(("selftests", log), ("soak", "# program a_test\nok 1 case")),
            ["selftests a_test case"],
        )

    def test_an_ignored_rust_test_fails(self) -> None:
        log = "test one ... ok\ntest two ... ignored, too slow"
        self.assertEqual(never_ran(("cargo", log)), ["cargo two"])
