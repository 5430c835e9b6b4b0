"""The conflict model of a junction with routes: vehicles meet only where their routes overlap."""
