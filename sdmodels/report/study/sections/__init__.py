"""The sections of a study's report. Each module registers one, and that of an analysis has its name."""
