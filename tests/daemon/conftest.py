import pytest
from harness import UNDER_WINE

# Parts of the names of tests that need what Wine lacks.
NOT_UNDER_WINE = {
    "Bluetooth": "test_strap all_three_sources",
    "Unix signals and limits": "hangup reloads_without sigterm counters[15] wall_clock systemd full_disk "
    "standstill unread_log terminal",
    "ALSA, PipeWire, new devices, loopback and channel maps": "alsa missing_microphone "
    "test_speakers channels_of one_name speakers_play pipewire",
}


def pytest_runtest_setup(item):
    for lack, names in NOT_UNDER_WINE.items():
        if UNDER_WINE and any(name in item.nodeid for name in names.split()):
            pytest.skip(f"Wine has no {lack}")
