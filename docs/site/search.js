// The theme's search reads a leading hyphen as "without this word", and so would find no option such as --given.
// Two hyphens before a word are dropped from the query on its way to the search's worker.
{
  const post = Worker.prototype.postMessage;
  Worker.prototype.postMessage = function (message) {
    const isQuery = typeof message?.data === "string";
    post.call(this, isQuery ? { ...message, data: message.data.replace(/(^|[\s"])(--|[–—])(?=\w)/g, "$1") } : message);
  };
}
