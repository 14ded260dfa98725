// Uses the addon three times, and prints each error's code and the last message.

const { tryLock } = require('clpr');

let message;
for (let call = 0; call < 3; call++) {
  try {
    tryLock('some').release();
  } catch (error) {
    console.log(error.name, error.code);
    ({ message } = error);
  }
}
console.log(message);
