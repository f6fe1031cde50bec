package javax.annotation;

/** The generated code's one need that the generator's own jar does not meet. Maven gets it from jakarta.annotation-api. */
public @interface Generated {
    String[] value();

    String date() default "";

    String comments() default "";
}
