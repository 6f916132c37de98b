"""Two hosts, as network namespaces joined by a cable that a test can cut or make lossy."""

import shutil
import subprocess

import pytest

# From a range kept for documentation. Neither namespace has a route to anywhere else.
ADDRESSES = ("192.0.2.1/30", "192.0.2.2/30")
CABLE = "cable"


class Host:
    """Has a /dev/shm of its own too, or DDS would bypass the cable through shared memory."""

    def __init__(self):
        setup = "mount -t tmpfs none /dev/shm && ip link set lo up && echo up && exec cat"
        self._keeper = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", setup],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.pid = self._keeper.pid
        self.usable = self._keeper.stdout.readline().strip() == b"up"
        self.prefix = ["nsenter", f"--target={self.pid}", "--net", "--mount", "--wd=."]

    def run(self, *command, text=None):
        return subprocess.run(
            [*self.prefix, *command], input=text, text=True, capture_output=True, check=True
        ).stdout

    def close(self):
        self._keeper.communicate()


class Network:
    def __init__(self):
        if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
            pytest.skip("needs unshare, nsenter and ip")
        self.hosts = [Host(), Host()]
        self.control, self.radio = self.hosts
        try:
            if not all(host.usable for host in self.hosts):
                raise PermissionError
            peer = ["peer", "name", CABLE, "netns", str(self.radio.pid)]
            self.control.run("ip", "link", "add", CABLE, "type", "veth", *peer)
        except (PermissionError, subprocess.CalledProcessError):
            self.close()
            pytest.skip("network namespaces are not permitted here")
        for host, address in zip(self.hosts, ADDRESSES, strict=True):
            host.run("ip", "address", "add", address, "dev", CABLE)
            host.run("ip", "link", "set", CABLE, "up")
            host.run("ip", "route", "add", "224.0.0.0/4", "dev", CABLE)

    def cut(self):
        self.control.run("ip", "link", "set", CABLE, "down")

    def lose(self, percent):
        """Drops that share of the packets that arrive at either end."""
        if not shutil.which("nft"):
            pytest.skip("needs nft, from nftables")
        rules = (
            "table ip loss { chain input { type filter hook prerouting priority 0; "
            f'iifname "{CABLE}" numgen random mod 100 < {percent} counter drop; }}; }}\n'
        )
        for host in self.hosts:
            host.run("nft", "-f", "/dev/stdin", text=rules)

    def dropped(self):
        listings = [host.run("nft", "list", "table", "ip", "loss") for host in self.hosts]
        return [int(text.split("counter packets")[1].split()[0]) for text in listings]

    def close(self):
        for host in self.hosts:
            host.close()


@pytest.fixture
def network():
    hosts = Network()
    yield hosts
    hosts.close()
