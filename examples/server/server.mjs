// An HTTP server that hands CPU work to a pool, and drains on SIGTERM.
//
//   PORT=8080 node examples/server/server.mjs
//   curl 'localhost:8080/hash?password=secret&salt=pepper'
//   curl 'localhost:8080/primes?below=100'

import { createServer } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { newPool } from 'clpr';

const pool = newPool(new URL('./tasks.mjs', import.meta.url), {
  data: { cost: 2 ** 14 },
  minWorkers: 2,
  maxQueue: 100,
});
const hash = pool.action('hash');
const primes = pool.action('primes');

async function* lines(values) {
  for await (const value of values) yield `${value}\n`;
}

async function answer(request, response) {
  const { pathname, searchParams } = new URL(request.url, 'http://localhost');
  const { password = '', salt = '', below } = Object.fromEntries(searchParams);
  if (pathname === '/hash') response.end(await hash.run({ password, salt }, { timeout: 10_000 }));
  // A slow client pauses the generator, and one that hangs up ends it.
  else if (pathname === '/primes') await pipeline(lines(primes.stream(Number(below))), response);
  else response.writeHead(404).end();
}

const server = createServer((request, response) => {
  // Or a client that keeps its connection open would hold up the end.
  response.on('finish', () => server.listening || request.socket.end());
  answer(request, response).catch((error) => {
    if (!response.headersSent) response.writeHead(error.code === 'CLPR_LIMIT' ? 503 : 500);
    response.end();
  });
});

await pool.ready();
server.listen(Number(process.env.PORT ?? 0), '127.0.0.1', () =>
  console.log(`Listening on http://127.0.0.1:${server.address().port}`),
);

process.once('SIGTERM', () => {
  console.log('Draining');
  server.close(() => pool.close());
});
