// A typedoc plugin that asks for a comment on each property of a class, an interface or a named type. Typedoc's
// own rule also asks for one on each field of an inline type, which the comment on the whole describes.
import { Application, ReflectionKind } from 'typedoc';

export function load(app) {
  app.on(Application.EVENT_VALIDATE_PROJECT, (project) => {
    for (const property of project.getReflectionsByKind(ReflectionKind.Property)) {
      if (property.parent.kindOf(ReflectionKind.TypeLiteral) || property.hasComment()) continue;
      if (property.type?.declaration?.signatures?.some((signature) => signature.hasComment())) continue;
      app.logger.validationWarning(`${property.getFriendlyFullName()} has no comment`);
    }
  });
}
