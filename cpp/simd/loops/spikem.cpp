namespace burstkit {}
