"""A mail server on loopback that keeps what it gets, and turns away the addresses that it is told to."""

import email
import email.policy
import socketserver


class Session(socketserver.StreamRequestHandler):
    def handle(self):
        self.server.connections += 1
        self.wfile.write(b"421 Come back later\r\n" if self.server.closed else b"220 Ready\r\n")
        recipients = []
        for line in self.rfile:
            verb, answer = line[:4].upper(), b"250 OK"
            if verb in self.server.refusals and verb != b"DATA":
                answer = self.server.refusals[verb]
            elif verb == b"MAIL":
                recipients = []
            elif verb == b"RCPT":
                recipients.append(line.decode().partition("<")[2].partition(">")[0])
                if recipients[-1] in self.server.hangs_up_on:
                    return
                if recipients[-1] in self.server.full:
                    answer = b"452 Mailbox full"
            elif verb == b"DATA":
                self.wfile.write(b"354 Go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                answer = self.server.refusals.get(verb, answer)
                self.server.received.append(
                    (recipients, email.message_from_bytes(content, policy=email.policy.default))
                )
            elif verb == b"QUIT":
                answer = b"221 Goodbye"
            self.wfile.write(answer + b"\r\n")


class SmtpServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Session)
        self.received, self.full, self.hangs_up_on = [], set(), set()
        self.connections, self.closed = 0, False
        self.refusals = {}  # the answer to a verb, whatever the address

    @property
    def recipients(self):
        return [address for addresses, _letter in self.received for address in addresses]
