"""The first page of a study's report: one sheet on which a reader can decide."""
