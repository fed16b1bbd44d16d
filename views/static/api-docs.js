const domNode = document.getElementById("docs");
SwaggerUIBundle({ domNode, url: domNode.dataset.description, validatorUrl: null, syntaxHighlight: false });
