"""Opens one direction of a device. A driver's module is imported only if it is asked for."""

from dpact_sdr.core.errors import BackendError
from flowgraphs.devices.driver_log import logged_errors
from flowgraphs.devices.port import DevicePort
from flowgraphs.settings import DeviceSettings


def open_port(settings: DeviceSettings, *, sends: bool, bursts: bool) -> DevicePort:
    args = getattr(settings, settings.own_keys(sends=sends).args)
    try:
        with logged_errors() as errors:
            if settings.driver == "soapy":
                from flowgraphs.devices.soapy import SoapyPort

                return SoapyPort(args, sends=sends, bursts=bursts)
            from flowgraphs.devices.uhd import UhdPort

            return UhdPort(args, sends=sends, bursts=bursts)
    except (RuntimeError, ValueError, LookupError, ImportError) as error:
        cause = "; ".join([" ".join(str(error).split()), *errors])
        raise BackendError(f"cannot open {settings.driver} device {args!r}: {cause}") from None
