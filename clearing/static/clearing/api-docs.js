const page = document.getElementById("api");
// Without validatorUrl: null, Swagger UI would send the schema's address to an outside service.
SwaggerUIBundle({ domNode: page, url: page.dataset.schema, deepLinking: true, validatorUrl: null, defaultModelsExpandDepth: 0 });
