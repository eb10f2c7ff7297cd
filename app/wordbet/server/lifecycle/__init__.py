"""What dates and organizers' decisions cause across the subjects. `states` has the state machine."""
