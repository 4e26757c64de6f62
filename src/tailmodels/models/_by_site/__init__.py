"""What the models of many sites or durations share: their data, labels, caveats and plots."""
