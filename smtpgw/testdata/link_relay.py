"""An aiosmtpd relay for the link's tests: link_relay.py TLS MECHANISM CERT KEY.

It prints its port, then each mail as Python reads it, one JSON value a line.
"""
import asyncio
import email.policy
import json
import ssl
import sys

from aiosmtpd.smtp import SMTP, AuthResult

tls, mechanism, cert, key = sys.argv[1:]
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(cert, key)


class Handler:
    async def handle_EHLO(self, server, session, envelope, name, responses):
        if name == "localhost":  # as some hosted relays do, before TLS too
            return ["421 4.7.0 Try again later, closing connection"]
        session.host_name = name
        return responses

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        report = {}
        for part in mail.walk():
            if part.get_content_type() == "message/delivery-status":
                for block in part.get_payload():
                    report.update(block.items())
        text = next(p for p in mail.walk() if p.get_content_type() == "text/plain")
        print(json.dumps({
            "From": envelope.mail_from, "To": envelope.rcpt_tos, "Hello": session.host_name,
            "Secure": server.transport.get_extra_info("ssl_object") is not None,
            "Header": {name.lower(): str(value) for name, value in mail.items()},
            "Text": text.get_content().replace("\r\n", "\n"), "Report": report,
            "Defects": [repr(d) for p in mail.walk() for d in p.defects],
        }), flush=True)
        return "250 OK"


def authenticate(server, session, envelope, used, login):
    return AuthResult(success=(login.login, login.password) == (b"pager", b"s3cret"), handled=False)


def session():
    return SMTP(Handler(), hostname="relay.invalid", tls_context=context if tls == "starttls" else None,
                authenticator=authenticate, auth_required=mechanism != "", auth_require_tls=tls == "starttls",
                auth_exclude_mechanism={"PLAIN", "LOGIN"} - {mechanism})


async def main():
    loop = asyncio.get_running_loop()
    server = await loop.create_server(session, "127.0.0.1", 0, ssl=context if tls == "implicit" else None)
    print(server.sockets[0].getsockname()[1], flush=True)
    await asyncio.sleep(120)


asyncio.run(main())
