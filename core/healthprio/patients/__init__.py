"""Models that are fitted to patient records, and plans that are followed through them.

Patients' rows live only in a `PatientTable` or a `Cohort`. What leaves this package is about groups.
"""
