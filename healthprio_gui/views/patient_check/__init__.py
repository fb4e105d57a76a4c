"""Check on Patients: the dialog that follows the plans through a table of real patients."""
