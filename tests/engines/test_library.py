import subprocess
import sys

import pytest

LISTENING_AFTER_IMPORT = """
import psutil, socket
from fe_pipeline.engines.opensees.library import import_opensees
with socket.create_server(("127.0.0.1", 0)):
    import_opensees()
    print([s.laddr.ip for s in psutil.Process().net_connections() if s.status == "LISTEN"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only the Linux wheel opens a port")
def test_the_port_that_opensees_opens_is_closed_and_the_users_own_is_not():
    command = [sys.executable, "-c", LISTENING_AFTER_IMPORT]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "['127.0.0.1']"
