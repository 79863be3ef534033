"""Time-domain simulation. It integrates the equations itself and uses no pulse response."""
