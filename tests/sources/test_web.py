"""Settings, secrets and HTTP, which every shop shares."""

import ssl
import sys
from base64 import b64encode
from urllib.parse import parse_qsl, urlsplit

import pytest
import trustme

from planner import InputError
from planner.sources import LostAnswer
from planner.sources.medusa.client import Client, MedusaSettings
from planner.sources.web import Web, WebSettings
from tests.sources.driving import configure, run
from tests.sources.serving import serving

KEY = "sk_0123456789abcdef"


@pytest.fixture(autouse=True)
def key(monkeypatch):
    monkeypatch.setenv("MEDUSA_API_KEY", KEY)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kind": "sap"}, "kind must be one of"),
        ({"token": KEY}, "token: is not known"),
        ({"token_env": KEY}, "must be the name of an environment variable"),
        ({"token_env": "NO_SUCH_KEY"}, "NO_SUCH_KEY (token_env) is not set"),
        ({"url": f"http://{KEY}:@127.0.0.1"}, "no user name or password"),
        ({"url_env": "SHOP"}, "either url or url_env"),
        ({"hold_after": "soon"}, "not a length of time"),
        ({"timezone": "Mars/Olympus"}, "timezone"),
        ({"promise_days": -1}, "promise_days"),
    ],
)
def test_bad_settings_are_named_and_no_secret_is_repeated(settings, words):
    with serving(lambda *_: pytest.fail("it was called")) as url:
        configure(**{"kind": "medusa", "url": url} | settings)
        output = run("pull", status=2).output
    assert words in output
    assert KEY not in output


def test_plain_http_to_another_machine_must_be_asked_for():
    with pytest.raises(Exception, match="not encrypted"):
        Web(WebSettings(kind="medusa", url="http://shop.invalid"))
    assert Web(WebSettings(kind="medusa", url="shop.invalid")).address == "https://shop.invalid"


@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("ALL_PROXY", f"socks5://ann:{KEY}@127.0.0.1", "SOCKS proxy needs one more package"),
        ("SSL_CERT_FILE", "absent.pem", "SSL_CERT_FILE names absent.pem, which cannot be used"),
    ],
)
def test_a_proxy_or_authority_that_cannot_be_used_is_named(monkeypatch, variable, value, words):
    monkeypatch.setenv(variable, value)
    monkeypatch.setitem(sys.modules, "socksio", None)
    with pytest.raises(InputError, match=words) as error:
        Web(WebSettings(kind="medusa", url="https://127.0.0.1"))  # which calls nothing
    assert KEY not in str(error.value)


def test_a_redirect_is_not_followed():
    heard = []
    with serving(lambda *call: heard.append(call)) as other, serving(lambda *_: (307, {"Location": other}, "")) as url:
        configure(kind="medusa", url=url)
        assert "redirects" in run("pull", status=3).stderr
    assert not heard


def test_the_certificate_is_verified(monkeypatch):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(lambda *_: (401, {}, ""), tls) as url:
        configure(kind="medusa", url=url)
        assert "CERTIFICATE_VERIFY_FAILED" in run("pull", status=3).stderr
        authority.cert_pem.write_to_path("ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
        assert "does not accept" in run("pull", status=3).stderr


def test_a_secret_that_the_shop_repeats_is_blotted_out():
    with serving(lambda _, __, headers, ___: (400, {}, {"message": f"{KEY} {headers['Authorization']}"})) as url:
        configure(kind="medusa", url=url)
        output = run("pull", status=3).output + run("sync", "--runs", 1, status=3).output
    assert "[secret] Basic [secret]" in output
    assert KEY not in output and b64encode(f"{KEY}:".encode()).decode() not in output


def test_a_read_is_repeated_and_a_change_only_if_it_was_not_made():
    wait, done = (429, {"Retry-After": "0"}, ""), (200, {}, {})
    replies = [None, (503, {}, ""), wait, done, wait, done, None, done]
    with serving(lambda *_: replies.pop(0)) as url:
        web = Web(WebSettings(kind="medusa", url=url))
        assert web.call("GET", "/").is_success
        assert web.call("POST", "/", changes=True).is_success
        with pytest.raises(LostAnswer):
            web.call("POST", "/", changes=True)
    assert replies == [done]


def test_a_list_that_shifts_loses_no_record():
    orders = [{"id": f"{number:04}"} for number in range(700)]

    def answer(method, path, *_):
        query = dict(parse_qsl(urlsplit(path).query))
        page = orders[int(query["offset"]) :][: int(query["limit"])]
        del orders[:25]  # are picked meanwhile
        return 200, {}, {"orders": page}

    with serving(answer) as url:
        assert len(Client(MedusaSettings(kind="medusa", url=url)).all("orders", "id")) == 700
