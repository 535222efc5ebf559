"""Records a port from a packet capture that is still being written."""
