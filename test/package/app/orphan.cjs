// Dies by SIGKILL, which leaves only the guardian to end the child. The child holds stdout open until then.

const { spawn } = require('clpr');

spawn([process.execPath, '-e', 'setTimeout(() => console.log("orphan"), 20_000)'], { stdout: 'inherit' });
process.kill(process.pid, 'SIGKILL');
