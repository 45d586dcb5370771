"""Usage: launch.py OUTPUT COMMAND... Runs the command and writes its CPU time and peak memory as JSON."""

import json
import os
import sys

if __name__ == "__main__":
    output, *command = sys.argv[1:]
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    with open(output, "w") as stream:
        cpu_seconds, peak_mb = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6
        json.dump({"cpu_seconds": cpu_seconds, "peak_mb": peak_mb}, stream)
    sys.exit(os.waitstatus_to_exitcode(status))
