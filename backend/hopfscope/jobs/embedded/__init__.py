"""The runner for one machine: queues in memory, results in SQLite, worker processes of the server's own."""
