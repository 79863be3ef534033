"""The search of the full simulator for harm, and the run that it saves."""
