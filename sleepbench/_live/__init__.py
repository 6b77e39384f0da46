"""Recording a night as it happens, and playing one back as a stream."""
