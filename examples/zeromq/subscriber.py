"""Prints what `gfdm-im rx --publish tcp://127.0.0.1:5560` publishes. It needs only pyzmq."""

import json
import sys

import zmq

with zmq.Context() as context, context.socket(zmq.SUB) as socket:
    socket.subscribe(b"")
    socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5560")
    fields = {}
    while not fields.get("final"):
        topic, text, payload = socket.recv_multipart()
        fields = json.loads(text)
        if topic == b"packet":
            print(f"packet {fields['sequence']}: {len(payload)} bytes, {fields['snr_db']:.1f} dB")
        else:
            print("{good} good, {failed} failed, {missing} missing".format_map(fields))
