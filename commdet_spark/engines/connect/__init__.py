"""The engine on a Spark Connect session, and opening one."""
