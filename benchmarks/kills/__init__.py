"""Kills web processes and workers at random, while simulated companies work and the oracle judges.

python -m benchmarks.kills [--kills 200] [--postgres] [--first-seed 1]

The companies' changes go over HTTP to gunicorn, and their jobs to two workers. Each of those processes may
get SIGKILL at a random moment of a request or a job. A request that gets no answer is sent again.
The task queue and the supervisor take no part; tests/site/test_serve.py kills those.
"""
