"""`palletwise vda5050`."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from palletwise.cli.hosting import become_a_service
from palletwise.cli.options import ACCESS, Site, option, setting
from palletwise.cli.settings import LISTENING, LogLevel, port_setting

VEHICLES = "Vehicles"


def _broker(name: str, text: str, **more: Any) -> Any:
    return setting(f"BROKER{name}", text, group="Broker", **more)


@dataclass
class Lanes(Site):
    insecure: Annotated[
        bool,
        setting(
            "INSECURE",
            "Allow a broker on another machine without TLS, and send a token without TLS.",
            "--insecure",
            group=ACCESS,
        ),
    ] = False


@dataclass
class Broker:
    broker: Annotated[
        str, _broker("", "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS.", metavar="URL")
    ] = "mqtt://127.0.0.1:1883"
    broker_user: Annotated[
        str | None, _broker("_USER", "The name to log in with.", metavar="NAME")
    ] = None
    broker_password_file: Annotated[
        Path | None, _broker("_PASSWORD_FILE", "A file with that user's password.")
    ] = None
    broker_ca_file: Annotated[
        Path | None,
        _broker("_CA_FILE", "The certificate authority to trust. Default: the public ones."),
    ] = None
    broker_cert: Annotated[Path | None, _broker("_CERT", "The client certificate to present.")] = (
        None
    )
    broker_key: Annotated[Path | None, _broker("_KEY", "The private key of that certificate.")] = (
        None
    )


def vda5050(
    at: Lanes,
    broker: Broker,
    fleet: Annotated[
        Path | None,
        setting(
            "FLEET",
            "A file that names the vehicles to drive, their map and their actions. "
            "Default: drive all vehicles on the broker.",
            group=VEHICLES,
            metavar="FILE.toml",
        ),
    ] = None,
    protocol_version: Annotated[
        str | None,
        setting(
            "PROTOCOL_VERSION",
            "2.0.0 or 2.1.0. Default: the one that each vehicle reports.",
            group=VEHICLES,
            metavar="VERSION",
        ),
    ] = None,
    load_type: Annotated[
        str,
        setting("LOAD_TYPE", "The loadType of each pick and drop.", group=VEHICLES, metavar="NAME"),
    ] = "EPAL",
    interface: Annotated[
        str, setting("INTERFACE", "The first level of each topic.", group=VEHICLES, metavar="NAME")
    ] = "uagv",
    simulate: Annotated[
        int,
        option(
            "Start this many virtual vehicles, and drive only those.",
            group=VEHICLES,
            min=0,
            max=2000,
        ),
    ] = 0,
    host: Annotated[
        str,
        setting(
            "HOST",
            "The address to listen on for metrics and health.",
            group=LISTENING,
            metavar="ADDRESS",
        ),
    ] = "127.0.0.1",
    metrics_port: Annotated[
        int | None, port_setting("METRICS_PORT", "The port for Prometheus. Default: none.")
    ] = None,
    health_port: Annotated[
        int | None,
        port_setting("HEALTH_PORT", "A port for probes, with gRPC health. Default: none."),
    ] = None,
    log_level: LogLevel = "info",
) -> None:
    """Drive VDA 5050 vehicles for a lanes site, until SIGTERM or Ctrl-C.

    The site needs traffic control. A second link for the same site waits, and takes over when the
    first one stops. This is not a safety system: each vehicle must stop for people by itself.
    """
    from palletwise.runtime.credentials import read_text
    from palletwise.runtime.errors import Refusal, invalid

    if not find_spec("paho"):
        raise invalid("", "this needs the extra vda5050: pip install '.[vda5050]'")
    from palletwise.vda5050 import process
    from palletwise.vda5050.broker import Access
    from palletwise.vda5050.profiles import Fleet, Profile, read_fleet
    from palletwise.vda5050.topics import Topics

    given = {"load_type": load_type} | ({"version": protocol_version} if protocol_version else {})
    try:
        usual = Profile().amended(given)
    except Refusal as refusal:
        flag = "--protocol-version" if refusal.field == "version" else "--load-type"
        raise invalid(flag, refusal.message) from None
    taken = read_fleet(read_text(fleet, "--fleet"), str(fleet), usual) if fleet else Fleet(usual)
    access = Access(
        broker.broker,
        broker.broker_user,
        broker.broker_password_file,
        broker.broker_ca_file,
        broker.broker_cert,
        broker.broker_key,
        at.insecure,
    )
    names, ports = Topics(interface), process.Ports(host, metrics_port, health_port)
    with at.connect() as client:
        stop = become_a_service(log_level)
        process.run(client.lanes, at.site, access, names, taken, ports, simulate, stop)
