import ssl
import subprocess
import sys

from tests.support.commands import clean_environment

ASK = "from cbci_web.celery import app; print(int(app.connection().ssl['ssl_cert_reqs']))"


def test_a_broker_over_tls_must_show_a_valid_certificate(tmp_path):
    own = {"REDIS_URL": "rediss://broker.example:6380/0", "CBCI_DATA_DIR": str(tmp_path)}

    asked = subprocess.check_output([sys.executable, "-c", ASK], env=clean_environment() | own)

    assert int(asked) == ssl.CERT_REQUIRED
