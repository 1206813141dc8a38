"""What a board says of itself and of its health. Anything unreadable is `unknown`."""

import re
from collections.abc import Mapping

UNKNOWN = "unknown"
# BusyBox has no getconf, so there the word size is the ELF class of the shell.
IDENTITY_SCRIPT = r"""
    echo "machine=$(uname -m)";
    echo "kernel=$(uname -sr)";
    echo "word_bits=$(getconf LONG_BIT)";
    echo "shell_class=$(od -An -j4 -N1 -tu1 /bin/sh)";
    echo "model=$(tr -d '\000' < /proc/device-tree/model)";
    maker=$(cat /sys/class/dmi/id/sys_vendor);
    echo "vendor=$maker $(grep -i '^vendor_id' /proc/cpuinfo | head -n 1)";
    echo "binfmt=$(ls /proc/sys/fs/binfmt_misc | grep -E 'arm|aarch64' | head -n 1)"
"""
# For a user outside the group `video`, vcgencmd prints an error in place of its answer.
HEALTH_SCRIPT = """
    frequency=/sys/devices/system/cpu/cpu0/cpufreq;
    echo "clock_khz=$(cat $frequency/scaling_cur_freq)";
    echo "governor=$(cat $frequency/scaling_governor)";
    echo "millidegrees=$(cat /sys/class/thermal/thermal_zone0/temp)";
    firmware=/sys/devices/platform/soc/soc:firmware;
    echo "throttled=$(vcgencmd get_throttled | grep '^throttled=' || cat $firmware/get_throttled)"
"""
# The Pi's firmware flags: under-voltage, frequency cap, throttling and soft temperature limit.
_NOW = 0xF
_SINCE_BOOT = 0xF << 16


def parse(text: str) -> dict[str, str]:
    pairs = (line.partition("=") for line in text.splitlines())
    return {key: "".join(filter(str.isprintable, value)).strip() for key, _, value in pairs}


def word_bits(identity: Mapping[str, str]) -> int | None:
    """Of the system's own programs. A 32-bit Raspberry Pi OS usually has a 64-bit kernel."""
    stated = {"32": 32, "64": 64}.get(identity.get("word_bits", ""))
    return stated or {"1": 32, "2": 64}.get(identity.get("shell_class", ""))


def is_arm(identity: Mapping[str, str]) -> bool:
    return identity.get("machine", "").startswith(("aarch64", "arm"))


def is_emulated(identity: Mapping[str, str]) -> bool:
    """Under QEMU `uname` says ARM, but the processor's vendor or the machine's model tells."""
    telling = f"{identity.get('model', '')} {identity.get('vendor', '')}".lower()
    return not is_arm(identity) or any(
        word in telling for word in ("qemu", "dummy-virt", "vendor_id")
    )


def health(raw: Mapping[str, str]) -> dict[str, str]:
    def scaled(key: str, unit: str) -> str:
        text = raw.get(key, "")
        return f"{int(text) / 1000:g} {unit}" if re.fullmatch(r"-?[0-9]+", text) else UNKNOWN

    flags = re.fullmatch(r"(?:throttled=)?(?:0x)?([0-9a-f]+)", raw.get("throttled", ""))
    return {
        "clock": scaled("clock_khz", "MHz"),
        "governor": raw.get("governor") or UNKNOWN,
        "temperature": scaled("millidegrees", "°C"),
        "throttling flags": f"0x{flags[1]}" if flags else UNKNOWN,
    }


def throttled_between(before: Mapping[str, str], after: Mapping[str, str]) -> bool | None:
    texts = [each["throttling flags"] for each in (before, after)]
    if UNKNOWN in texts:
        return None
    first, last = (int(text, 16) for text in texts)
    if (first | last) & _NOW or last & ~first & _SINCE_BOOT:
        return True
    # A flag that was already set since boot would hide another event during the run.
    return None if first & _SINCE_BOOT else False
