// A worker that ticks. A browser slows a hidden page's own timers to once a minute, too slow for an alert.

setInterval(() => postMessage(null), 2000);
