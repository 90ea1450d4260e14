"""The engine on a classic Spark session, and starting one."""
