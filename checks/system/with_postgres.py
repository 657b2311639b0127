"""Runs a command with an empty PostgreSQL database, whose URL it finds in STRESS_POSTGRES_URL."""

import os
import subprocess
import sys

from support.postgres import running_cluster

if __name__ == "__main__":
    with running_cluster() as cluster:
        variables = os.environ | {"STRESS_POSTGRES_URL": cluster.create_database().url}
        sys.exit(subprocess.run(sys.argv[1:], env=variables).returncode)
