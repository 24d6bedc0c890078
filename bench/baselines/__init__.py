"""What a competent user would write without burstkit, to measure it against."""
