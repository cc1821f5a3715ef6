"""What devices ask for: videos, their readers and the station's queues."""
