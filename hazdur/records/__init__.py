"""`hazdur measure`: reading accelerograms and tables of records, and measuring durations and spectra."""
