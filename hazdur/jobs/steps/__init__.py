"""The steps that commands are made of, between reading a job and labelling its result."""
