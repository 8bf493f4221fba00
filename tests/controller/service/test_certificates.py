import pytest

from tests.controller.console.certificates import make_certificate
from tests.controller.service.site import Site
from tests.support import PAPER_PLANT, free_port


@pytest.mark.long
def test_the_service_raises_an_alarm_for_a_certificate_that_is_out_of_date(tmp_path):
    path = make_certificate(tmp_path, last_year=2021)
    console = f'[console]\nlisten = "127.0.0.1:{free_port()}"\n'
    console += 'certificate = "console.pem"\nkey = "console.key"\n'
    site = Site(
        tmp_path, text=PAPER_PLANT.read_text().replace("[tracking]", f"{console}[tracking]")
    )
    with site.service("--advise"):
        assert site.wait_for(alarm="certificate")["cause"] == f"{path}: expired on 2021-01-01"
