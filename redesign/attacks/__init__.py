"""The worst case itself, from the attacker's own programme. It checks the certificate.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.attacks._script import Script
from redesign.attacks._worst_case import worst_case_signals

__all__ = ["Script", "worst_case_signals"]
