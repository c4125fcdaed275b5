// The theme's search reads a hyphen as a space, or as "without this word", and so would find no option such as --given.
// hooks.py indexes options with non-breaking hyphens, and here a query gets the same on its way to the search's worker.
{
  const post = Worker.prototype.postMessage;
  const unbroken = (query) => query.replace(/--[a-z][a-z0-9-]*/gi, (option) => option.replaceAll("-", "\u2011"));
  Worker.prototype.postMessage = function (message) {
    post.call(this, typeof message?.data === "string" ? { ...message, data: unbroken(message.data) } : message);
  };
}
