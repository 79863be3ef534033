"""Driving logs put to use: identifying a scenario from them, and running its monitor over one."""
