"""Stand-ins for three servers, on 127.0.0.1. The makers' own client code reads what they send."""

import select
import socket
import struct
import threading
import time
from contextlib import suppress
from math import nan

import numpy as np


class Server:
    """`bodies` maps names to (position in metres, scipy Rotation), or to None while hidden."""

    def __init__(self, bodies, port=0):
        self.bodies, self.silent = bodies, False
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=self._accept)]
        self._threads[0].start()

    def close(self):
        self._stop.set()
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def _accept(self):
        while not self._stop.is_set():
            if select.select([self._listener], [], [], 0.02)[0]:
                thread = threading.Thread(target=self._serve, args=self._listener.accept()[:1])
                thread.start()
                self._threads.append(thread)

    def _serve(self, client):
        with client, suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.sendall(self.greeting())
            number, heard = 0, b""
            while not self._stop.wait(0.01):
                if select.select([client], [], [], 0)[0]:
                    heard += (request := client.recv(4096))
                    client.sendall(self.reply(request))
                if self.streams(heard) and not self.silent:
                    client.sendall(self.frame(number := number + 1))

    def reply(self, request):
        return b""

    def streams(self, heard):
        return bool(heard)


class Vicon(Server):
    """Nested blocks of (kind, size), in millimetres, with a matrix row by row."""

    @staticmethod
    def _block(kind, data):
        return struct.pack("<II", kind, len(data)) + data

    def greeting(self):
        kinds = struct.pack("<5I", 4, 1, 2, 5, 9)
        return self._block(0x1A2B0001, self._block(100001, kinds))

    def frame(self, number):
        data = self._block(1, struct.pack("<q", 1_350_000)) + self._block(
            5, struct.pack("<I", number)
        )
        for subject, (name, pose) in enumerate(self.bodies.items(), 1):
            text = struct.pack("<I", len(name)) + name.encode()
            segment = struct.pack("<III6f", 1, 0, 1, *[0] * 6) + text
            data += self._block(2, struct.pack("<I", subject) + text + segment + bytes(8))
            if pose:
                values = *np.multiply(pose[0], 1000), *pose[1].as_matrix().flat
                data += self._block(9, struct.pack("<III12d", subject, 1, 1, *values))
        return self._block(0x1A2B0001, data)


class Qualisys(Server):
    """Packets of (size, kind), in millimetres, with a matrix column by column."""

    clock = staticmethod(time.monotonic)  # of the stamps

    @staticmethod
    def _packet(kind, data):
        return struct.pack("<II", len(data) + 8, kind) + data

    def greeting(self):
        return self._packet(1, b"QTM RT Interface connected\0")

    def reply(self, request):
        if b"version" in request:
            return self._packet(1, b"Version set to 1.19\0")
        if b"getparameters 6d" in request:
            bodies = "".join(f"<Body><Name>{name}</Name></Body>" for name in self.bodies)
            root = "QTM_Parameters_Ver_1.19"
            return self._packet(2, f"<{root}><The_6D>{bodies}</The_6D></{root}>\0".encode())
        return b""

    def streams(self, heard):
        return b"streamframes allframes 6d\0" in heard

    def frame(self, number):
        data = struct.pack("<ihh", len(self.bodies), 0, 0)
        for pose in self.bodies.values():
            values = (*np.multiply(pose[0], 1000), *pose[1].as_matrix().T.flat) if pose else ()
            data += struct.pack("<12f", *values or [nan] * 12)
        stamp = round(self.clock() * 1e6)
        return self._packet(3, struct.pack("<qIIII", stamp, number, 1, len(data) + 8, 5) + data)


class Vrpn(Server):
    """Big-endian messages padded to 8 bytes, in metres, with quaternions as (x, y, z, w)."""

    @staticmethod
    def _message(sender, kind, data):
        header = struct.pack(">IIIii4x", len(data) + 24, 1, 0, sender, kind)
        return header + data + bytes(-len(data) % 8)

    def greeting(self):
        def named(number, kind, name):
            return self._message(number, kind, struct.pack(">I", len(name) + 1) + name + b"\0")

        senders = b"".join(named(i, -1, name.encode()) for i, name in enumerate(self.bodies))
        cookie = b"vrpn: ver. 07.35  0".ljust(24, b"\0")
        return cookie + senders + named(0, -2, b"vrpn_Tracker Pos_Quat")

    def frame(self, number):
        return b"".join(
            self._message(sender, 0, struct.pack(">8x7d", *pose[0], *pose[1].as_quat()))
            for sender, pose in enumerate(self.bodies.values())
            if pose
        )


SERVERS = {"vicon": Vicon, "qualisys": Qualisys, "vrpn": Vrpn}
