import httpx
import pytest
from structlog.testing import capture_logs

from controller.console import sessions
from controller.console.addresses import network_of
from controller.console.app import build_app
from controller.console.login_throttle import LoginThrottle
from controller.console.users import User, UsersFile, hash_password
from tests.controller.console import served
from tests.controller.console.served import OPERATOR, PASSWORD, VIEWER
from tests.processes import until

OPEN_TO_ALL = {"/healthz", "/api/session"}


def log_in(http, name="olga", password=PASSWORD):
    return http.post("/api/session", json={"name": name, "password": password})


async def user(http, **options):
    return (await http.get("/api/session", **options)).json().get("user")


def change(bench, name, **changes):
    with UsersFile(bench.state).editing() as users:
        users[name] = users[name].model_copy(update=changes)


async def test_a_login_is_a_cookie_that_scripts_and_other_sites_cannot_use(bench):
    answer = await log_in(bench.http, "Olga ")
    assert answer.json() == {
        "user": "olga", "role": "operator", "may_view": True, "demo": False, "history": True
    }  # fmt: skip
    for cookie in answer.headers.get_list("set-cookie"):
        assert "HttpOnly" in cookie
        assert "SameSite=strict" in cookie
    assert await user(bench.http) == "olga"

    cookies = dict(bench.http.cookies)
    kept = "".join(path.read_text() for path in bench.state.iterdir())
    assert not any(secret in kept for secret in [PASSWORD, *cookies.values()])
    assert (await bench.http.delete("/api/session")).json()["user"] is None
    async with bench.client(cookies=cookies) as copy:
        assert await user(copy) is None


async def test_a_failed_login_tells_nothing_of_the_users_and_logs_no_password(bench):
    with capture_logs() as logs:
        wrong, unknown = await log_in(bench.http, "olga", "no"), await log_in(bench.http, PASSWORD)
    assert (wrong.status_code, wrong.json()) == (unknown.status_code, unknown.json())
    assert wrong.status_code == 401
    assert [line["user"] for line in logs] == ["olga", None]
    assert not bench.http.cookies


async def test_with_no_user_yet_it_says_how_to_add_one(bench):
    (bench.state / "users.json").unlink()
    assert "boilerhouse users STATE add" in (await log_in(bench.http)).json()["detail"]


async def test_a_change_of_users_holds_at_once(bench):
    await log_in(bench.http)
    change(bench, "olga", role="viewer")
    assert (await bench.http.delete("/api/orders/1")).status_code == 403
    change(bench, "olga", password_hash=hash_password(PASSWORD))
    assert await user(bench.http) is None

    await log_in(bench.http)
    assert await user(bench.http) == await user(bench.http, headers=OPERATOR) == "olga"
    with UsersFile(bench.state).editing() as users:
        del users["olga"]
    assert await user(bench.http) is None
    assert (await bench.http.get("/api/status", headers=OPERATOR)).status_code == 401


async def test_a_login_survives_a_restart_and_a_logout_does_too(tmp_path):
    async with served.bench(tmp_path) as bench:
        tokens = []
        for _ in range(2):
            bench.http.cookies.clear()
            tokens.append(next(iter((await log_in(bench.http)).cookies.values())))
        await bench.http.delete("/api/session")
    async with served.bench(tmp_path) as bench:
        name = f"boilerhouse_session_{bench.table.port}"
        found = [await user(bench.http, headers={"Cookie": f"{name}={t}"}) for t in tokens]
    assert found == ["olga", None]


def test_an_operators_login_lasts_a_shift_and_a_viewers_longer():
    users = {role: User(name=role, role=role) for role in ("operator", "viewer")}
    book = sessions.Sessions(None)
    tokens = [book.begin(user, users, 0.0) for user in users.values()]

    def logged_in(hours):
        return [bool(book.user_of(token, users, hours * 3600)) for token in tokens]

    assert logged_in(12.9) == [True, True]
    assert logged_in(13.1) == [False, True]
    assert logged_in(367 * 24) == [False, False]


@pytest.mark.parametrize("content", ["{", '{"format": 99}'])
def test_sessions_that_cannot_be_read_cost_only_a_new_login(tmp_path, content):
    (path := tmp_path / "sessions.json").write_text(content)
    with capture_logs() as logs:
        sessions.Sessions(tmp_path).save()
    assert "log in" in logs[0]["event"]
    assert (path.read_text() == content) == ("99" in content)


async def test_a_damaged_file_of_users_admits_nobody_and_raises_the_alarm(bench):
    await log_in(bench.http)
    good = (path := bench.state / "users.json").read_text()
    path.write_text(good[:50])
    assert "users.json: is damaged" in await until(lambda: bench.server.troubles["console"])
    assert (await bench.http.delete("/api/orders/1")).status_code == 503
    assert (await bench.http.get("/api/status")).status_code == 200
    assert (await bench.http.get("/api/session")).json()["may_view"]
    path.write_text(good)
    await until(lambda: not bench.server.troubles["console"])
    assert await user(bench.http) == "olga"


async def test_away_from_loopback_every_view_needs_a_login(bench):
    # No socket is involved: the application is only told that this is the sender's address.
    transport = httpx.ASGITransport(build_app(bench.context), client=("192.0.2.7", 50_000))
    async with httpx.AsyncClient(transport=transport, base_url=bench.server.url) as afar:
        paths = (await afar.get("/openapi.json")).json()["paths"]
        views = {path for path, methods in paths.items() if "get" in methods} - OPEN_TO_ALL
        assert views >= {"/api/status", "/api/plan", "/api/trends", "/api/events", "/metrics"}
        for path in views:
            claim = {"X-Forwarded-For": "127.0.0.1"}
            assert (await afar.get(path)).status_code == 401, path
            assert (await afar.get(path, headers=claim)).status_code == 401, path
        assert (await afar.get("/healthz")).status_code == 200
        assert (await afar.get("/api/session")).json()["may_view"] is False
        assert (await afar.get("/metrics", headers=VIEWER)).status_code == 200
        await log_in(afar, "victor")
        assert (await afar.get("/api/status")).status_code == 200


async def test_a_proxy_on_loopback_does_not_open_the_view_to_all(bench):
    async def status(headers):
        return (await bench.http.get("/api/status", headers=headers)).status_code

    bench.edit(hosts=("gateway.example",))
    assert await status({}) == 200
    for name in ("X-Forwarded-For", "Forwarded", "X-Real-IP", "Via"):
        assert await status({name: "127.0.0.1"}) == 401
    assert await status({"Host": "gateway.example"}) == 401
    bench.edit(login_on_loopback=True)
    assert (await status({}), await status(VIEWER)) == (401, 200)


async def test_a_guesser_is_slowed_but_cannot_lock_the_control_room_out(bench):
    await log_in(bench.http, "victor")
    await bench.http.delete("/api/session")
    async with bench.client() as guesser, bench.client("127.0.0.2") as elsewhere:
        guesser.cookies[f"boilerhouse_mark_{bench.table.port}"] = "olga:0123"
        answers = [await log_in(guesser, password=f"guess {n}") for n in range(6)]
        assert [answer.status_code for answer in answers] == [401] * 5 + [429]
        assert 0 < int(answers[-1].headers["Retry-After"]) <= 30
        assert (await log_in(guesser)).status_code == 429
        assert (await log_in(elsewhere)).status_code == 200
    # It has the guesser's address, as behind a proxy, but has logged in before.
    assert (await log_in(bench.http)).status_code == 200


def test_tries_come_back_with_time_and_not_with_a_good_login():
    tries = LoginThrottle()
    assert [tries.take("a", 0.0) for _ in range(6)] == [0, 0, 0, 0, 0, 30]
    assert (tries.take("a", 20.0), tries.take("b", 20.0), tries.take("a", 30.0)) == (10, 0, 0)
    tries.give_back("a")
    assert [tries.take("a", 30.0) for _ in range(2)] == [0, 30]
    assert [tries.take("a", 9999.0) for _ in range(6)] == [0, 0, 0, 0, 0, 30]


def test_one_machine_is_one_source_whatever_address_it_takes():
    assert network_of("2001:db8::1") == network_of("2001:db8::2") != network_of("2001:db8:1::1")
    assert network_of("::ffff:192.0.2.1") == network_of("192.0.2.1") != network_of("192.0.2.2")
