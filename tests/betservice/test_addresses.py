"""Pure checks with an injected resolver: no test here opens a connection."""

import pytest

from wordbet.base.errors import WordbetError
from wordbet.betservice.addresses import AddressPolicy, ServiceError

PUBLIC = "93.184.216.34"


def policy(*addresses, allowed=()):
    return AddressPolicy(allowed, resolver=lambda host: list(addresses))


@pytest.mark.parametrize(
    "address",
    "127.0.0.1 127.8.9.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 192.0.0.192 224.0.0.1 "  # noqa: SIM905
    "255.255.255.255 ::1 :: fe80::1 fec0::1 fd00::1 ff02::1 ::ffff:127.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 "
    "2002:a00:1::1".split(),
)
def test_an_inner_address_is_refused_even_among_public_ones(address):
    with pytest.raises(ServiceError, match="WORDBET_ENDPOINT_ALLOW"):
        policy(PUBLIC, address).check("https://lab.example/model")
    with pytest.raises(ServiceError, match="WORDBET_ENDPOINT_ALLOW"):
        policy(PUBLIC).check(f"http://[{address}]" if ":" in address else f"http://{address}")


def test_public_and_listed_addresses_pass():
    assert policy(PUBLIC, "2606:4700::1").check("https://lab.example") == [PUBLIC, "2606:4700::1"]
    assert policy("10.1.2.3", allowed=[" 10.1.0.0/16", ""]).check("http://lab.example:81/") == ["10.1.2.3"]
    with pytest.raises(ServiceError):
        policy("10.2.0.1", allowed=["10.1.0.0/16"]).check("http://lab.example")


@pytest.mark.parametrize(
    "url",
    ["", "lab.example", "ftp://lab.example", "http://", "http://a b/", "http://lab.example:99999", "http://[::1",
     "http://user:hunter2@lab.example", "http://lab.example/?key=hunter2", "http://" + "a" * 70 + ".example"],
)  # fmt: skip
def test_a_malformed_url_is_refused_without_quoting_it(url):
    with pytest.raises(ServiceError, match="URL") as refusal:
        policy(PUBLIC).check(url)
    assert "hunter2" not in str(refusal.value)


def test_a_name_that_does_not_resolve():
    def resolver(host):
        raise OSError

    with pytest.raises(ServiceError, match="does not resolve"):
        AddressPolicy(resolver=resolver).check("http://lab.example")


def test_a_malformed_network_is_named():
    with pytest.raises(WordbetError, match="everyone"):
        AddressPolicy(["everyone"])
